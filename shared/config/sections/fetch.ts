export const fetchSettings = {};
