export const PRIORITY_OF = { feed: 0, run: 0, structured: 100, correction: 1000 } as const;
