/** An OpenAPI document with each reference to a schema replaced by that schema. */
export function withSchemasInPlace(document) {
  const inPlace = (_, part) => {
    const name = /^#\/components\/schemas\/(.+)/.exec(part?.$ref)?.[1];
    if (!name) return part;
    if (!document.components.schemas[name]) throw new Error(`no schema is called ${name}`);
    return document.components.schemas[name];
  };
  return JSON.parse(JSON.stringify(document, inPlace));
}
