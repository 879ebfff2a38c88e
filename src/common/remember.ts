/** Works something out once for each object. The object must never change. */
export function rememberFor<Key extends object, Value extends object>(workOut: (key: Key) => Value) {
  const known = new WeakMap<Key, Value>();
  return (key: Key): Value => {
    const value = known.get(key) ?? workOut(key);
    known.set(key, value);
    return value;
  };
}
