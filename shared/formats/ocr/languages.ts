import { existsSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";

const DEBIAN_FOLDER = "/usr/share/tesseract-ocr";
const SYSTEM_FOLDERS = ["/usr/share", "/usr/share/tesseract", "/usr/local/share", "/opt/homebrew/share"];

/** The scripts that Tesseract can tell apart, other than Latin, with their languages. The likeliest comes first. */
const SCRIPTS: Record<string, string[] | undefined> = {
  Cyrillic: ["rus", "ukr", "bul", "srp", "bel", "mkd", "kaz", "kir", "mon", "tgk", "tat", "aze_cyrl", "uzb_cyrl"],
  Greek: ["ell", "grc"],
  Arabic: ["ara", "fas", "urd", "pus", "uig", "snd"],
  Hebrew: ["heb", "yid"],
  Han: ["chi_sim", "chi_tra", "jpn"],
  Japanese: ["jpn"],
  Katakana: ["jpn"],
  Hiragana: ["jpn"],
  Korean: ["kor"],
  Hangul: ["kor"],
  Devanagari: ["hin", "mar", "nep", "san"],
  Bengali: ["ben", "asm"],
  Tamil: ["tam"],
  Telugu: ["tel"],
  Kannada: ["kan"],
  Malayalam: ["mal"],
  Thai: ["tha"],
};

/** A language's model: from its npm package, beside Larder or in the working folder, or from a tessdata folder. */
export function findModel(code: string, tessdata: string | undefined): string | undefined {
  for (const from of [import.meta.url, resolve("package.json")]) {
    try {
      const folder = dirname(createRequire(from).resolve(`@tesseract.js-data/${code}`));
      const files = ["4.0.0_best_int", "4.0.0"].map((version) => join(folder, version, `${code}.traineddata.gz`));
      return files.find((file) => existsSync(file));
    } catch {
      // It is not installed there.
    }
  }
  const versions = existsSync(DEBIAN_FOLDER) ? readdirSync(DEBIAN_FOLDER).sort().reverse() : [];
  const parents = [tessdata ?? [], versions.map((version) => join(DEBIAN_FOLDER, version)), SYSTEM_FOLDERS].flat();
  const folders = [tessdata ?? [], parents.map((parent) => join(parent, "tessdata"))].flat();
  return folders.map((folder) => resolve(folder, `${code}.traineddata`)).find((file) => existsSync(file));
}

/** A language to add for the script, unless one of `languages` is written in it. */
export function languageToAdd(script: string, languages: string[]): string | undefined {
  const written = (codes: string[] | undefined, language: string): boolean =>
    codes?.includes(language.replace(/_vert$/, "")) ?? false;
  if (script === "Latin") {
    const isOther = (language: string): boolean => Object.values(SCRIPTS).some((codes) => written(codes, language));
    return languages.every(isOther) ? "eng" : undefined;
  }
  return languages.some((language) => written(SCRIPTS[script], language)) ? undefined : SCRIPTS[script]?.[0];
}

export function howToInstall(code: string): string {
  return `npm install @tesseract.js-data/${code}, or the system's tesseract-ocr-${code.replaceAll("_", "-")}`;
}
