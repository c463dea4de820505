import type { LucideIcon } from "lucide-react";
import type { ReactNode } from "react";
import type { ListQuery } from "../api/queries.ts";
import { Button } from "./button.tsx";
import { Notice } from "./notice.tsx";
import "./states.css";

interface Reading<T> {
  data: T | undefined;
  error: Error | null;
  refetch(): unknown;
}

/** Shows a query as loading, failed or read. What was read once stays when a later reading fails. */
export function Loaded<T>({ query, children }: { query: Reading<T>; children(data: T): ReactNode }): ReactNode {
  if (query.data !== undefined) return children(query.data);
  if (!query.error) return <Loading />;
  return (
    <Notice tone="bad" action={<Button onClick={() => query.refetch()}>Try again</Button>}>
      {query.error.message}
    </Notice>
  );
}

interface ListedProps<T> {
  query: ListQuery<T>;
  empty: ReactNode;
  children(rows: T[]): ReactNode;
}

export function Listed<T>({ query, empty, children }: ListedProps<T>): ReactNode {
  return (
    <>
      <Loaded query={query}>{(rows) => (rows.length === 0 && !query.hasNextPage ? empty : children(rows))}</Loaded>
      {query.isFetchNextPageError && <Notice tone="bad">{query.error.message}</Notice>}
      {query.hasNextPage && (
        <Button busy={query.isFetchingNextPage} onClick={() => query.fetchNextPage()}>
          Show more
        </Button>
      )}
    </>
  );
}

function Loading(): ReactNode {
  return (
    <div className="loading" role="status" aria-label="Loading">
      <div />
      <div />
      <div />
    </div>
  );
}

interface EmptyProps {
  icon: LucideIcon;
  title: string;
  action?: ReactNode;
  children: ReactNode;
}

export function Empty({ icon: Icon, title, action, children }: EmptyProps): ReactNode {
  return (
    <div className="empty">
      <Icon />
      <h2>{title}</h2>
      <p>{children}</p>
      {action}
    </div>
  );
}

/** An empty part of a page that has other things to show. */
export function Nothing({ children }: { children: ReactNode }): ReactNode {
  return <p className="nothing">{children}</p>;
}
