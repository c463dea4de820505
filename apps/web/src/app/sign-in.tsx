import { useMutation } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { useSearchParams } from "wouter";
import { signIn } from "../api/session.ts";
import { Button } from "../ui/button.tsx";
import { Input, textIn } from "../ui/form.tsx";
import { Notice } from "../ui/notice.tsx";
import icon from "./icon.svg";
import "./sign-in.css";

export function Doorstep({ children }: { children: ReactNode }): ReactNode {
  return (
    <main className="doorstep">
      <img src={icon} alt="" width={52} height={52} />
      <h1>Larder</h1>
      <p className="soft">Fetch once, interpret for ever.</p>
      {children}
    </main>
  );
}

export function SignIn(): ReactNode {
  const [search] = useSearchParams();
  const submit = useMutation({ mutationFn: signIn });
  return (
    <form
      className="card stack"
      onSubmit={(event) => {
        event.preventDefault();
        submit.mutate(textIn(new FormData(event.currentTarget), "token"));
      }}
    >
      <h2>Sign in</h2>
      {search.get("link") === "used" && (
        <Notice tone="warn">That sign-in link has been used or has expired. Each one works once.</Notice>
      )}
      <p className="soft">
        Open the link that <code>larder up</code> printed when it started, or paste a token.
      </p>
      <Input label="Token" name="token" type="password" autoComplete="current-password" required />
      {submit.error && <Notice tone="bad">{submit.error.message}</Notice>}
      <Button type="submit" variant="primary" busy={submit.isPending}>
        Sign in
      </Button>
    </form>
  );
}
