/** ISO 8601, in UTC. */
export type Time = string;

export const timeOf = (ms: number): Time => new Date(ms).toISOString();
