import yauzl, { type Entry, type ZipFile } from "yauzl";

export interface ZipListing {
  zip: ZipFile;
  entries: Entry[];
}

/** Reads up to `limit` entries of a ZIP's directory and inflates nothing. A path is closed again; bytes stay open. */
export function listZip(source: string | Buffer, limit: number): Promise<ZipListing> {
  return new Promise((resolve, reject) => {
    const opened = (error: Error | null, zip: ZipFile): void => {
      if (error) {
        reject(error);
        return;
      }
      const entries: Entry[] = [];
      const release = (): void => (typeof source === "string" ? zip.close() : undefined);
      const finish = (): void => {
        release();
        resolve({ zip, entries });
      };
      zip.on("entry", (entry: Entry) => {
        // Decoded here because yauzl refuses a whole archive for one name with "..". Names never become paths.
        const { generalPurposeBitFlag, fileNameRaw, extraFields } = entry;
        entry.fileName = yauzl.getFileNameLowLevel(generalPurposeBitFlag, fileNameRaw, extraFields, false);
        if (entries.push(entry) < limit) zip.readEntry();
        else finish();
      });
      zip.on("end", finish);
      zip.on("error", (failure) => {
        release();
        reject(failure);
      });
      zip.readEntry();
    };
    const options = { lazyEntries: true, autoClose: false, decodeStrings: false };
    if (typeof source === "string") yauzl.open(source, options, opened);
    else yauzl.fromBuffer(source, options, opened);
  });
}
