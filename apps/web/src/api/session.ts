import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import type { TenantView } from "../../../../shared/access/tenants.ts";
import type { Scope } from "../../../../shared/platform/db/vocabulary.ts";
import { ApiError, api } from "./client.ts";
import { SESSION_KEY } from "./queries.ts";

export interface Session {
  tenant: TenantView;
  scopes: Scope[];
  admin: boolean;
}

/** Null when nobody is signed in. */
export function useSession(): UseQueryResult<Session | null> {
  return useQuery({
    queryKey: SESSION_KEY,
    staleTime: Number.POSITIVE_INFINITY,
    queryFn: () =>
      api.get("/session").catch((error) => {
        if (error instanceof ApiError && error.status === 401) return null;
        throw error;
      }),
  });
}

export function useCan(right: Scope | "admin" | undefined): boolean {
  const session = useSession().data;
  if (right === undefined) return true;
  return Boolean(right === "admin" ? session?.admin : session?.scopes.includes(right));
}

/** Loading the page anew leaves nothing of one tenant in memory for the next. */
export async function signIn(token: string): Promise<void> {
  await api.post("/session", { token });
  const here = new URL(location.href);
  here.searchParams.delete("link");
  history.replaceState(null, "", here);
  location.reload();
}

export async function signOut(): Promise<void> {
  await api.delete("/session");
  location.assign("/");
}
