import iconv from "iconv-lite";
import { describe, expect, it } from "vitest";
import { parseEnvFile } from "../../shared/base/config/env-file.ts";

const CLEAN = "# Réglages\nLARDER_PORT=5000\nLARDER_DATA_DIR=données\n";
const VALUES = { LARDER_PORT: "5000", LARDER_DATA_DIR: "données" };
const parse = (text) => parseEnvFile(Buffer.from(text));

describe("a .env file", () => {
  it.each(["utf8", "utf16le", "utf16be", "utf32le", "utf32be"])("reads the same in %s, marked or not", (encoding) => {
    for (const addBOM of [true, false]) expect(parseEnvFile(iconv.encode(CLEAN, encoding, { addBOM }))).toEqual(VALUES);
  });

  it.each(["\r\n", "\r", "\r\r\n", " \t\n\n"])("reads the same with lines ending in %j", (ending) => {
    expect(parse(CLEAN.replaceAll("\n", ending))).toEqual(VALUES);
  });

  it.each([
    ["export A = b c  ", "b c"],
    ["A=b # why", "b"],
    ["A= # unset", ""],
    ["A=pa#ss=$word", "pa#ss=$word"],
    ['A="b # c" # why', "b # c"],
    ['A="one\\ntwo \\"2\\""', 'one\ntwo "2"'],
    ["A='one\\ntwo'", "one\\ntwo"],
    ['A="C:\\new"', "C:\\new"],
    ['A="one\ntwo"', "one\ntwo"],
    ['A={"b": "c"}', '{"b": "c"}'],
    ["A=“b”", "b"],
    ["A=old\nA=new", "new"],
  ])("reads %j", (text, value) => {
    expect(parse(text)).toEqual({ A: value });
  });

  it("accepts a legacy code page in comments, and will not guess at one in a value", () => {
    expect(parseEnvFile(iconv.encode("# Réglages\nA=b", "windows-1252"))).toEqual({ A: "b" });
    expect(() => parseEnvFile(iconv.encode(CLEAN, "windows-1252"))).toThrow(/LARDER_DATA_DIR on line 3.*UTF-8/);
  });

  it("names a line that it cannot read, without repeating it", () => {
    expect(() => parse("A=b\nsk-secret")).toThrow(/^line 2 is not NAME=value\. Correct it, or start it with #\.$/);
  });

  it("does not let an open quote swallow the next setting", () => {
    expect(() => parse('LARDER_HOST="a\nLARDER_MODEL="b"')).toThrow("LARDER_HOST on line 1 opens a quote");
  });
});
