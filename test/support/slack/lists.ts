export function appendTo(listsByKey, key, item) {
  const list = listsByKey.get(key);
  if (list) list.push(item);
  else listsByKey.set(key, [item]);
}
