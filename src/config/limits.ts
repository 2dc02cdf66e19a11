/** What a configuration file may hold. docs/configuration.md states the same. */
export const LIMITS = {
  fileBytes: 16 * 1024 * 1024,
  /** Keys, values, punctuation and line ends. Parsing costs memory by the token. */
  tokens: 5_000_000,
  nesting: 32,
  /** Of any one list, and so of `peers`. */
  listEntries: 25_000,
  /** With every alias and merge written out. */
  expandedValues: 2_000_000,
  // With these, and names of 255 octets, an UPDATE stays far below 4096 (RFC 9552 section 5.3).
  setsPerLink: 64,
  srlgsPerLink: 256,
};
