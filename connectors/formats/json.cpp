#include <simdjson.h>

#include <cmath>
#include <cstring>
#include <new>
#include <string>
#include <type_traits>

extern "C" {
#include "connectors/formats/json.h"
}

namespace dom = simdjson::dom;

struct json_parser {
    dom::parser parser;
    std::string padded;
};

namespace {

/* Elements and iterators are two words, a document and an index, which C carries as they are. */
template <typename To, typename From> To recast(const From &from) {
    static_assert(sizeof(To) == sizeof(From));
    static_assert(std::is_trivially_copyable_v<To> && std::is_trivially_copyable_v<From>);
    To to;
    std::memcpy(static_cast<void *>(&to), &from, sizeof to);
    return to;
}

bool is_absent(json_value value) {
    return value.opaque[0] == 0 && value.opaque[1] == 0;
}

template <typename T> bool read_as(json_value value, T &out) {
    T read{};
    if (is_absent(value) || recast<dom::element>(value).get(read)) return false;
    out = read;
    return true;
}

size_t skip_digits(std::string_view token, size_t at) {
    return std::min(token.find_first_not_of("0123456789", at), token.size());
}

bool is_number(std::string_view token) {
    size_t start = token[0] == '-';
    size_t at = skip_digits(token, start);
    if (at == start || (token[start] == '0' && at > start + 1)) return false;
    if (at < token.size() && token[at] == '.') {
        start = at + 1;
        at = skip_digits(token, start);
        if (at == start) return false;
    }
    if (at < token.size() && (token[at] == 'e' || token[at] == 'E')) {
        start = at + 1;
        start += start < token.size() && (token[start] == '+' || token[start] == '-');
        at = skip_digits(token, start);
        if (at == start) return false;
    }
    return at == token.size();
}

/* A valid number that simdjson would refuse becomes the nearest that it takes. */
std::string tame_number(std::string token) {
    if (!is_number(token)) return token;
    bool negative = token[0] == '-';
    if (std::isinf(std::strtod(token.c_str(), nullptr))) return negative ? "-1e308" : "1e308";
    if (skip_digits(token, negative) < token.size()) return token;
    std::string_view limit = negative ? "-9223372036854775808" : "18446744073709551615";
    bool fits = token.size() < limit.size() || (token.size() == limit.size() && token <= limit);
    return fits ? token : token + ".0";
}

/* simdjson fails a whole document over one huge number, even in a field that nobody reads. */
std::string tame_numbers(std::string_view text) {
    std::string tamed;
    for (size_t at = 0, end = 0; at < text.size(); at = end) {
        end = at + 1;
        if (text[at] == '-' || (text[at] >= '0' && text[at] <= '9')) {
            end = std::min(text.find_first_not_of("0123456789+-.eE", at), text.size());
            tamed += tame_number(std::string(text.substr(at, end - at)));
            continue;
        }
        if (text[at] == '"') {
            while (end < text.size() && text[end] != '"') end += text[end] == '\\' ? 2 : 1;
            end++;
        }
        tamed += text.substr(at, end - at);
    }
    return tamed;
}

simdjson::error_code parse_copy(json_parser *parser, std::string_view text, dom::element &root) {
    size_t needed = text.size() + simdjson::SIMDJSON_PADDING;
    if (parser->padded.size() < needed) parser->padded.resize(needed);
    text.copy(parser->padded.data(), text.size());
    std::memset(parser->padded.data() + text.size(), ' ', simdjson::SIMDJSON_PADDING);
    if (parser->parser.capacity() < needed) {
        simdjson::error_code code =
            parser->parser.allocate(needed + needed / 4, JSON_MAX_DEPTH + 1);
        if (code) return code;
    }
    return parser->parser.parse(parser->padded.data(), text.size(), false).get(root);
}

/* From 3.7.1, simdjson has a code of its own for an integer past 64 bits. */
template <typename Code>
auto is_big_integer(Code code, int) -> decltype(code == Code::BIGINT_ERROR) {
    return code == Code::BIGINT_ERROR;
}

template <typename Code> bool is_big_integer(Code, long) {
    return false;
}

bool is_number_fault(simdjson::error_code code) {
    return code == simdjson::NUMBER_ERROR || code == simdjson::NUMBER_OUT_OF_RANGE ||
           is_big_integer(code, 0);
}

const char *fault_of(simdjson::error_code code) {
    switch (code) {
    case simdjson::EMPTY: return "it is empty";
    case simdjson::UTF8_ERROR: return "it is not UTF-8";
    case simdjson::UNCLOSED_STRING: return "a string is not closed";
    case simdjson::UNESCAPED_CHARS: return "a string holds a raw control character";
    case simdjson::STRING_ERROR: return "a string holds a bad escape";
    case simdjson::NUMBER_ERROR: return "a number is malformed";
    default: return "a brace, bracket, comma, colon or quote is missing or out of place";
    }
}

} // namespace

json_parser *json_parser_create(void) {
    return new json_parser;
}

void json_parser_destroy(json_parser *parser) {
    delete parser;
}

status json_parse(json_parser *parser, text text, json_value *out, error *err) {
    std::string_view view(text.data, text.length);
    dom::element root;
    simdjson::error_code code = simdjson::MEMALLOC;
    try {
        code = parse_copy(parser, view, root);
        if (is_number_fault(code)) code = parse_copy(parser, tame_numbers(view), root);
    } catch (const std::bad_alloc &) {
        code = simdjson::MEMALLOC;
    }
    if (code == simdjson::DEPTH_ERROR) {
        return error_set(err, STATUS_TOO_LARGE, "JSON nested more than %d deep", JSON_MAX_DEPTH);
    }
    if (code == simdjson::MEMALLOC || code == simdjson::CAPACITY) {
        return error_set(err, STATUS_NO_MEMORY, "out of memory for %zu bytes of JSON", text.length);
    }
    if (code) return error_set(err, STATUS_INVALID, "invalid JSON: %s", fault_of(code));
    *out = recast<json_value>(root);
    return STATUS_OK;
}

enum json_kind json_kind(json_value value) {
    if (is_absent(value)) return JSON_ABSENT;
    switch (recast<dom::element>(value).type()) {
    case dom::element_type::OBJECT: return JSON_OBJECT;
    case dom::element_type::ARRAY: return JSON_ARRAY;
    case dom::element_type::STRING: return JSON_STRING;
    case dom::element_type::INT64:
    case dom::element_type::UINT64: return JSON_INTEGER;
    case dom::element_type::DOUBLE: return JSON_REAL;
    case dom::element_type::BOOL: return JSON_BOOL;
    default: return JSON_NULL;
    }
}

const char *json_kind_name(json_value value) {
    static const char *const names[] = {
        "absent",   "null",     "a boolean", "an integer", "a fraction or a number past 64 bits",
        "a string", "an array", "an object"};
    return names[json_kind(value)];
}

bool json_is_set(json_value value) {
    return !is_absent(value) && !recast<dom::element>(value).is_null();
}

json_value json_member(json_value object, text key) {
    dom::object members;
    dom::element member;
    if (!read_as(object, members) || members.at_key({key.data, key.length}).get(member))
        return json_value{};
    return recast<json_value>(member);
}

size_t json_length(json_value value) {
    size_t length = 0; /* simdjson's own count stops at 2^24. */
    for (json_cursor cursor = json_walk(value); json_next(&cursor);) length++;
    return length;
}

bool json_to_text(json_value value, text *out) {
    std::string_view view;
    if (!read_as(value, view)) return false;
    *out = text{view.data(), view.size()};
    return true;
}

bool json_to_u64(json_value value, uint64_t *out) {
    return read_as(value, *out);
}

bool json_to_i64(json_value value, int64_t *out) {
    return read_as(value, *out);
}

bool json_to_double(json_value value, double *out) {
    return read_as(value, *out);
}

bool json_to_bool(json_value value, bool *out) {
    return read_as(value, *out);
}

text json_text(json_value value) {
    text out{"", 0};
    json_to_text(value, &out);
    return out;
}

json_cursor json_walk(json_value container) {
    json_cursor cursor{};
    dom::object members;
    dom::array elements;
    cursor.key = text{"", 0};
    if (read_as(container, members)) {
        cursor.kind = JSON_OBJECT;
        cursor.at = recast<json_value>(members.begin());
        cursor.end = recast<json_value>(members.end());
    } else if (read_as(container, elements)) {
        cursor.kind = JSON_ARRAY;
        cursor.at = recast<json_value>(elements.begin());
        cursor.end = recast<json_value>(elements.end());
    }
    return cursor;
}

bool json_next(json_cursor *cursor) {
    if (cursor->kind == JSON_OBJECT) {
        auto at = recast<dom::object::iterator>(cursor->at);
        if (at == recast<dom::object::iterator>(cursor->end)) return false;
        cursor->key = text{at.key_c_str(), at.key_length()};
        cursor->value = recast<json_value>(at.value());
        cursor->at = recast<json_value>(++at);
        return true;
    }
    auto at = recast<dom::array::iterator>(cursor->at);
    if (cursor->kind != JSON_ARRAY || at == recast<dom::array::iterator>(cursor->end)) return false;
    cursor->value = recast<json_value>(*at);
    cursor->at = recast<json_value>(++at);
    return true;
}
