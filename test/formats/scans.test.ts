import sharp from "sharp";
import { describe, expect, test } from "vitest";
import { useParsers } from "../support/parsing.ts";
import { pictureOfText } from "../support/pdfs.ts";

const { parse } = useParsers();

describe("a scan", () => {
  const LETTER =
    "The gooseberries were picked on Tuesday morning.\nNine jars of jam were sold at the village fair.\nThe remainder went down into the cellar.";
  const scan = async (text = LETTER) => sharp(await pictureOfText(text));

  test.each([90, 180, 270, 8, -14, 97])("that is turned by %i degrees is read upright", async (angle) => {
    const turned = await (await scan()).rotate(angle, { background: "white" }).png().toBuffer();
    expect(await parse(turned)).toMatchObject({ text: LETTER, completeness: "complete" });
  });

  test("of low resolution is enlarged", async () => {
    const coarse = await (await scan()).resize(320).png().toBuffer();
    expect((await parse(coarse)).text).toContain("sold at the village fair");
  });

  test("is read in the languages asked for, and names one that is not installed", async () => {
    const german = await pictureOfText("Süße Grüße aus der Küche");
    expect((await parse(german, { ocrLanguages: ["deu"] })).text).toBe("Süße Grüße aus der Küche");
    expect(await parse(german, { ocrLanguages: ["deu", "zzz"] })).toMatchObject({
      completeness: "partial",
      skipped: [expect.stringContaining("@tesseract.js-data/zzz")],
    });
  });

  test("in a script that has no language is partial, and names the remedy", async () => {
    const russian =
      "Крыжовник собрали во вторник утром.\nДевять банок варенья продали на ярмарке.\nОстальные банки убрали в холодный погреб.";
    expect(await parse(await pictureOfText(russian))).toMatchObject({
      completeness: "partial",
      skipped: [expect.stringMatching(/Cyrillic.*@tesseract.js-data\/rus.*LARDER_OCR_LANGUAGES/)],
    });
  });
});
