/** Tried in this order when a text's own language does not know a word. Croatian's months clash with Polish ones. */
const MAJOR_LANGUAGES = `de de-AT fr es pt it nl ru pl uk cs sk sv da nb fi tr el ro hu bg sr sl ca lt lv et id ms sw
  fil ar ar-SY ar-DZ fa ur he hi bn mr ta te th`.split(/\s+/);

type Months = Map<string, number>;
const monthsByLanguage = new Map<string, Months>();

/** Without case, accents and marks of abbreviation, which writers use as they please. */
function keyOf(name: string): string {
  return name
    .normalize("NFD")
    .replace(/[\u0300-\u036f.׳॰]/g, "")
    .toLowerCase();
}

/** A month's names alone and within a date, which differ in languages with cases, and their usual abbreviations. */
function listMonths(language: string): Months {
  const months: Months = new Map();
  const formats = (["long", "short"] as const).flatMap((month) =>
    ([undefined, "numeric"] as const).map(
      (day) => new Intl.DateTimeFormat(language, { month, day, calendar: "gregory", timeZone: "UTC" }),
    ),
  );
  for (let month = 1; month <= 12; month++) {
    for (const format of formats) {
      const part = format.formatToParts(Date.UTC(2001, month - 1, 15)).find(({ type }) => type === "month");
      const name = keyOf(part?.value ?? "").replace(/^(?:de |d’)/, "");
      // A start that two months share, such as the French "jui", names neither.
      for (const key of [name.slice(0, 3), name.slice(0, 4)]) {
        months.set(key, (months.get(key) ?? month) === month ? month : 0);
      }
      months.set(name, month);
    }
  }
  if (language === "de") months.set("mrz", 3);
  return months;
}

function monthsOf(language: string): Months {
  const months = monthsByLanguage.get(language) ?? listMonths(language);
  monthsByLanguage.set(language, months);
  return months;
}

/** 1 to 12, or 0 for a word that is not a month. `language` is a primary subtag. */
export function monthNumber(word: string, language?: string | null): number {
  // Hebrew joins "in" to the month.
  const key = keyOf(word).replace(/^ב/, "");
  for (const each of [language ?? "en", "en", ...MAJOR_LANGUAGES]) {
    const month = monthsOf(each).get(key);
    if (month) return month;
  }
  return 0;
}
