import {
  File,
  FileArchive,
  FileText,
  Film,
  Globe,
  Hourglass,
  Image,
  type LucideIcon,
  Music,
  Sheet,
  TriangleAlert,
} from "lucide-react";
import { type ReactNode, useState } from "react";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import { API } from "../api/client.ts";
import { hostOf } from "../format/words.ts";
import "./thumbnail.css";

const ICONS: [RegExp, LucideIcon][] = [
  [/html/, Globe],
  [/csv|sheet|separated/, Sheet],
  [/^image/, Image],
  [/^video/, Film],
  [/^audio/, Music],
  [/^text|pdf|document|epub/, FileText],
  [/zip|tar|compressed/, FileArchive],
];

/** The stored thumbnail, or a sign of the site or type. Nothing is ever loaded from the site itself. */
export function Thumbnail({ item }: { item: ItemView }): ReactNode {
  const [isBroken, setBroken] = useState(false);
  if (item.has_thumbnail && !isBroken) {
    const src = `${API}/items/${item.id}/thumbnail`;
    return <img className="thumbnail" src={src} alt="" loading="lazy" onError={() => setBroken(true)} />;
  }
  const mime = item.source?.mime;
  const initial = mime?.includes("html") && hostOf(item.url ?? "").match(/^[a-z]/)?.[0];
  if (initial)
    return (
      <div className="thumbnail" aria-hidden>
        {initial}
      </div>
    );
  const Icon = mime
    ? (ICONS.find(([pattern]) => pattern.test(mime))?.[1] ?? File)
    : item.error
      ? TriangleAlert
      : Hourglass;
  return (
    <div className="thumbnail">
      <Icon />
    </div>
  );
}
