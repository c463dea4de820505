import { createMultibyteEncoder } from "@exodus/bytes/multi-byte.js";
import { createSinglebyteEncoder } from "@exodus/bytes/single-byte.js";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { decodeText } from "../../shared/base/text/decode.ts";

const WESTERN = "Le café “très bon” coûte 3 € – déjà vu";
const RUSSIAN = "Городская библиотека открыла новый читальный зал для детей и взрослых";
const JAPANESE = "図書館は来月から新しい閲覧室を開きます。利用は無料です。";

function encode(text: string, encoding: string) {
  const isMultiByte = /^(shift_jis|euc|gb|big5)/.test(encoding);
  return (isMultiByte ? createMultibyteEncoder : createSinglebyteEncoder)(encoding)(text);
}
const html = (bytes: Uint8Array, contentType?: string) => decodeText(bytes, { kind: "html", contentType }).text;

describe("decoding", () => {
  const page = `<p>${WESTERN} ${JAPANESE} 🍞</p>`;
  it.each([
    ["UTF-8 with a mark", Buffer.from(`\ufeff${page}`)],
    ["UTF-16LE with a mark", Buffer.from(`\ufeff${page}`, "utf16le")],
    ["UTF-16BE with a mark", Buffer.from(`\ufeff${page}`, "utf16le").swap16()],
    ["UTF-16LE without one", Buffer.from(page, "utf16le")],
    ["UTF-16BE without one", Buffer.from(page, "utf16le").swap16()],
    ["UTF-32LE", Buffer.from(Uint32Array.from(`\ufeff${page}`, (each) => each.codePointAt(0) ?? 0).buffer)],
    ["UTF-8 without a mark", Buffer.from(page)],
  ])("reads %s whatever the header says", (_name, bytes) => {
    expect(html(bytes, "text/html; charset=iso-8859-1")).toBe(page);
  });

  it("finds a charset that is only in a late <meta>", () => {
    const text = `<!-- ${"x".repeat(5000)} --><meta charset="koi8-r"><p>Да`;
    expect(html(encode(text, "koi8-r"))).toBe(text);
  });

  it("reads the curly quotes of a page labelled iso-8859-1", () => {
    expect(html(encode(WESTERN, "windows-1252"), "text/html; charset=ISO-8859-1")).toBe(WESTERN);
  });

  it("prefers the header to the page, unless it is the one that servers add to everything", () => {
    const text = `<meta charset="koi8-r">${RUSSIAN}`;
    expect(html(encode(text, "windows-1251"), 'text/html; charset="windows-1251"')).toBe(text);
    expect(html(encode(text, "koi8-r"), "text/html; charset=iso-8859-1")).toBe(text);
  });

  it("passes over a declaration that the bytes contradict", () => {
    const saysUtf8 = `<meta charset="utf-8">${WESTERN}`;
    expect(html(encode(saysUtf8, "windows-1252"), "text/html; charset=utf-8")).toBe(saysUtf8);
    const saysLegacy = `<meta charset="euc-jp">${JAPANESE}`;
    expect(html(Buffer.from(saysLegacy))).toBe(saysLegacy);
    const saysUtf16 = `<?xml version="1.0" encoding="UTF-16"?><a>${WESTERN}</a>`;
    expect(decodeText(Buffer.from(saysUtf16), { kind: "xml" }).text).toBe(saysUtf16);
  });

  it("believes a two-byte declaration when a short text is valid UTF-8 by chance", () => {
    expect(html(encode("<b>小说</b>", "gbk"), "text/html; charset=gb2312")).toBe("<b>小说</b>");
  });

  it("keeps UTF-8 that is cut short or holds a stray byte", () => {
    expect(html(Buffer.from(RUSSIAN).subarray(0, 7))).toBe("Гор\ufffd");
    expect(html(Buffer.concat([Buffer.from(RUSSIAN), Buffer.of(0x92, 0x21)]))).toBe(`${RUSSIAN}’!`);
  });

  it.each([
    ["windows-1252", WESTERN],
    ["windows-1252", "Café"],
    ["windows-1252", "Größere Änderungen für München"],
    ["windows-1252", "Informação sobre a ação não é pública"],
    ["windows-1252", "Þjóðarbókhlaðan er opin í dag"],
    ["windows-1252", "Wait……… «é» ©®™"],
    ["windows-1250", "Biblioteka miejska otworzyła nową czytelnię, która będzie dostępna dla wszystkich mieszkańców"],
    ["windows-1254", "Şehir kütüphanesi çocuklar ve yetişkinler için yeni bir okuma salonu açtığını duyurdu"],
    ["windows-1251", RUSSIAN],
    ["koi8-r", RUSSIAN],
    ["windows-1253", "Η δημοτική βιβλιοθήκη άνοιξε μια νέα αίθουσα για τα παιδιά και τους μεγάλους"],
    ["shift_jis", JAPANESE],
    ["euc-jp", JAPANESE],
    ["gbk", "市图书馆下个月将开放一个新的阅览室，所有人都可以免费使用。"],
    ["big5", "市立圖書館下個月將開放一個新的閱覽室，所有人都可以免費使用。"],
    ["euc-kr", "시립 도서관은 다음 달부터 새로운 열람실을 무료로 개방합니다."],
  ])("detects undeclared %s: %s", (encoding, prose) => {
    const text = `<html><body class="home page"><p>${prose}</p></body></html>`;
    expect(html(encode(text, encoding))).toBe(text);
  });

  it.each([
    ["windows-1251", "Привет мир"],
    ["windows-1251", "Київська область"],
    ["koi8-r", "Война и мир"],
    ["ibm866", "Нижний Новгород"],
    ["windows-1253", "Καλημέρα κόσμε"],
    ["windows-1255", "שלום עולם"],
    ["windows-1256", "مرحبا بالعالم"],
    ["windows-874", "ห้องสมุดประชาชน"],
    ["shift_jis", "東京タワー"],
    ["euc-jp", "こんにちは世界"],
    ["gbk", "北京大学"],
    ["big5", "台北市立圖書館"],
    ["euc-kr", "안녕하세요"],
    ["windows-1250", "Stare Miasto we Wrocławiu"],
    ["iso-8859-2", "Książka i wiadomość"],
    ["windows-1250", "Antonín Dvořák"],
    ["windows-1254", "Kapalıçarşı girişi"],
    ["windows-1252", "Þýska, Sigurður, 3 m³h, mean±sd, a note¹ here"],
    ["windows-1252", "déjà vu, ÉTÉ, ½ m², don’t"],
    ["windows-1252", "€5, €10, €20, €50, £1, £2, §3, §4, 9×13, 10×15, 20°C, 5 µg, 3 µm"],
    ["windows-1252", "“I”, “A”, “Yes” – José, Søren, Åsa à Zürich…"],
  ])("detects a few words of undeclared %s among ASCII: %s", (encoding, words) => {
    const text = `Notes from the meeting.\nThe sign at the door read ${words} in large letters, and nothing else.\n`;
    expect(decodeText(encode(text, encoding), { kind: "text" }).text).toBe(text);
  });

  it("gives text for any bytes and any label", () => {
    const kinds = fc.constantFrom("html", "xml", "text");
    const labels = fc.constantFrom("", "utf-8", "utf-16", "iso-2022-kr", "x-user-defined", "gbk", "nonsense");
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 200 }), kinds, labels, (bytes, kind, label) => {
        const { text } = decodeText(bytes, { kind, contentType: `text/html; charset=${label}` });
        expect(text.length).toBeLessThanOrEqual(bytes.length);
      }),
      { seed: 1, numRuns: 300 },
    );
  });
});
