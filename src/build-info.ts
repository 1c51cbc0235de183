/** Filled in by the build. */
declare const BUILT_VERSION: string | undefined;
declare const BUILT_ID: string | undefined;

export const VERSION: string = typeof BUILT_VERSION === "undefined" ? "0.0.0" : BUILT_VERSION;
/** A hash of the source. What one build cached, no other reads. */
export const BUILD_ID: string = typeof BUILT_ID === "undefined" ? "source" : BUILT_ID;
