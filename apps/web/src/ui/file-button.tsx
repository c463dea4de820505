import { type ReactNode, useRef } from "react";
import { Button, type ButtonProps } from "./button.tsx";

export function FileButton({ onFiles, ...button }: ButtonProps & { onFiles(files: File[]): void }): ReactNode {
  const input = useRef<HTMLInputElement>(null);
  return (
    <>
      <Button {...button} onClick={() => input.current?.click()} />
      <input
        ref={input}
        type="file"
        multiple
        hidden
        onChange={({ target }) => {
          onFiles([...(target.files ?? [])]);
          // Otherwise choosing the same file again would go unnoticed.
          target.value = "";
        }}
      />
    </>
  );
}
