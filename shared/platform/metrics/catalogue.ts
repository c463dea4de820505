export const COUNTERS = {
  larder_steps_total: "Attempts at steps, by stage and outcome.",
  larder_store_uploaded_bytes_total: "Bytes written to the blob store.",
  larder_model_tokens_total: "Tokens sent to and from models, by direction.",
  larder_http_requests_total: "Requests that the API answered, by route and class of status.",
} as const;

export const HISTOGRAMS = {
  larder_step_duration_seconds: "How long an attempt at a step took, by stage.",
  larder_step_wait_seconds: "From when a step was due until an attempt began, by stage.",
  larder_store_upload_seconds: "How long a write to the blob store took.",
  larder_store_download_seconds: "How long the blob store took to begin giving a blob.",
  larder_http_request_duration_seconds: "How long the API took over a request, by route.",
} as const;

/** Upper bounds, in seconds. */
export const BUCKETS = [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60, 600];
