// Lets ESLint read TypeScript. Debian has no typescript-eslint, and its @babel/eslint-parser lacks
// a dependency, but Babel's own parser gives a tree that ESLint's rules understand.
const { parse } = require("@babel/parser");

const OPTIONS = { sourceType: "module", ranges: true, tokens: true, attachComment: false };

exports.parse = (text) => {
  const file = parse(text, { ...OPTIONS, plugins: ["estree", "jsx", "typescript"] });
  const tokens = file.tokens
    .filter(({ type }) => type.label && type.label !== "eof")
    .map(({ start, end, loc }) => ({
      type: "Punctuator",
      value: text.slice(start, end),
      range: [start, end],
      loc,
    }));
  const comments = file.comments.map((comment) => ({
    ...comment,
    type: comment.type.replace("Comment", ""),
    range: [comment.start, comment.end],
  }));
  return { ...file.program, tokens, comments };
};
