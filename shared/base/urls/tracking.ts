// Only names that belong to one analytics or advertising product. Plain words such as "ref", "source" and "id" select
// content on some sites, and merging two different pages loses one of them.
const PREFIXES = ["utm_", "mtm_", "hsa_"];
const NAMES = new Set(
  `fbclid gclid gclsrc dclid gbraid wbraid gad_source gad_campaignid srsltid _ga _gl msclkid twclid ttclid yclid ysclid
   li_fat_id igshid igsh mibextid mc_cid mc_eid mkt_tok _hsenc _hsmi __hssc __hstc __hsfp hsctatracking vero_id
   vero_conv oly_anon_id oly_enc_id _openstat pk_campaign pk_kwd pk_source pk_medium pk_content at_medium at_campaign
   wt.mc_id wt_mc ck_subscriber_id ml_subscriber ml_subscriber_hash _bhlid s_kwcid`.split(/\s+/),
);

export function isTrackingParameter(name: string): boolean {
  const lower = name.toLowerCase();
  return NAMES.has(lower) || PREFIXES.some((prefix) => lower.startsWith(prefix));
}
