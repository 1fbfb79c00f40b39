// Numbers and users' text, as people read them.

function formatter(options: Intl.NumberFormatOptions): (value: number) => string {
  return new Intl.NumberFormat("en", options).format;
}

export const whole = formatter({ maximumFractionDigits: 0 });
export const compact = formatter({ notation: "compact", maximumSignificantDigits: 3 });
export const percent = formatter({
  style: "percent",
  minimumFractionDigits: 1,
  maximumFractionDigits: 1,
});
const threeDigits = formatter({ minimumSignificantDigits: 3, maximumSignificantDigits: 3 });

export function score(value: number): string {
  if (value >= 1000) return whole(value);
  return value >= 1e-4 ? threeDigits(value) : value.toExponential(2);
}

/** A share of a total of 1, as a multiple of the average account's. */
export function timesAverage(share: number, accounts: number): string {
  const times = share * accounts;
  return times > 0 && times < 0.01 ? "<0.01×" : `${compact(Number(times.toFixed(2)))}×`;
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${whole(count)} ${count === 1 ? noun : plural}`;
}

export function bytes(count: number): string {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(count, 1)) / 10));
  const amount = count / 1024 ** power;
  return `${amount < 100 ? compact(amount) : whole(amount)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

export function duration(seconds: number): string {
  if (seconds < 10) return `${Number(seconds.toFixed(1))} s`;
  if (seconds < 120) return `${whole(seconds)} s`;
  if (seconds < 7200) return `${whole(seconds / 60)} min`;
  return seconds < 172_800 ? `${whole(seconds / 3600)} h` : `${whole(seconds / 86_400)} days`;
}

/**
 * Spells out the characters that reorder text or have no width, with which one id could pass for
 * another. The joiners stay, since emoji and several scripts need them.
 */
export function visible(text: string): string {
  return text.replace(/(?![\u200c\u200d])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => {
    const code = (character.codePointAt(0) ?? 0).toString(16).toUpperCase();
    return `‹U+${code.padStart(4, "0")}›`;
  });
}

/** For SVG, which cannot cut text short by itself. `tail` characters are kept from the end. */
export function shortened(text: string, most: number, tail = 0): string {
  const characters = [...visible(text)];
  if (characters.length > most)
    characters.splice(most - tail - 1, characters.length - most + 1, "…");
  return characters.join("");
}
