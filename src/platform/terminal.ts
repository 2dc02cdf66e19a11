/**
 * Writes out control and direction characters as \uXXXX, so that text from a file or from the wire
 * cannot steer a terminal. Inside a JSON string the result means the same as the original.
 */
export function printable(text: string): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (char) =>
    char.split('').map(escape).join(''),
  );
}
