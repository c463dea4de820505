export const parsingSettings = {};
