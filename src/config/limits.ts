/** What a configuration file may hold. docs/security.md states the same. */
export const LIMITS = {
  fileBytes: 16 * 1024 * 1024,
  /** Keys, values, punctuation and line ends. Parsing costs time by the token. */
  tokens: 4_000_000,
  nesting: 32,
  /** Characters of one key or value, as written. */
  valueLength: 4096,
  /** Of any one list, and so of `peers`. */
  listEntries: 25_000,
  /** Keys and values, with every alias and merge written out. Long ones count as several. */
  expandedValues: 2_000_000,
  /** The same, within one entry of a list, such as a peer. */
  entryValues: 50_000,
  /** Reading stops after this many. */
  errors: 1000,
  // With these, and names of 255 octets, an UPDATE stays far below 4096 (RFC 9552 section 5.3).
  setsPerLink: 64,
  srlgsPerLink: 256,
  /** Of `labeled-unicast`, and again of each rule: 1,536 octets if all are large ones. */
  communities: 64,
  /** Of all rules together. */
  steeredPrefixes: 1_000_000,
  prefixFileBytes: 64 * 1024 * 1024,
  steeringRules: 10_000,
  /** The longest TCP MD5 key that Linux takes. */
  passwordOctets: 80,
};
