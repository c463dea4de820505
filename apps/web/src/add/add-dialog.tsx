import { Upload } from "lucide-react";
import type { ReactNode } from "react";
import { FormDialog } from "../ui/dialog.tsx";
import { FileButton } from "../ui/file-button.tsx";
import { TextArea, textIn } from "../ui/form.tsx";
import { addAddresses, uploadFiles } from "./submit.ts";

export function AddDialog({ onClose }: { onClose(): void }): ReactNode {
  function upload(files: File[]): void {
    void uploadFiles(files);
    onClose();
  }
  return (
    <FormDialog
      title="Add to the larder"
      verb="Add"
      onSubmit={(form) => addAddresses(textIn(form, "addresses"))}
      onClose={onClose}
      secondary={
        <FileButton icon={Upload} onFiles={upload}>
          Choose files
        </FileButton>
      }
    >
      <TextArea
        label="Feeds or pages"
        name="addresses"
        rows={4}
        required
        placeholder="https://example.com/feed.xml"
        hint="One address a line. A feed is followed; a page is fetched once. Files can be dropped on any page."
      />
    </FormDialog>
  );
}
