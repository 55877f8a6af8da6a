/**
 * What a stored value of type `Value` looks like, as plain data. The package reader turns shapes into its checks, so
 * code that only declares one loads no validator.
 */
export type Shape<Value = unknown> = Form & { readonly describes?: Value };

export type Form =
  | { readonly form: 'text' | 'number' | 'count' | 'flag' | 'json' }
  | { readonly form: 'oneOf'; readonly values: readonly string[] }
  | { readonly form: 'optional' | 'nullable' | 'list'; readonly of: Form }
  | { readonly form: 'either' | 'tuple'; readonly of: readonly Form[] }
  | { readonly form: 'object'; readonly fields: Readonly<Record<string, Form>> }
  | { readonly form: 'tagged'; readonly tag: string; readonly cases: Readonly<Record<string, Record<string, Form>>> };

/** A shape for every field of `Value`. Leaving one out does not compile. */
export type Fields<Value> = { readonly [Key in keyof Value & string]: Shape<Value[Key]> };

export const TEXT: Shape<string> = { form: 'text' };
export const NUMBER: Shape<number> = { form: 'number' };
/** A whole number from 0. */
export const COUNT: Shape<number> = { form: 'count' };
export const FLAG: Shape<boolean> = { form: 'flag' };
/** Any value at all. */
export const JSON_VALUE: Shape<unknown> = { form: 'json' };

export const oneOf = <const Value extends string>(...values: Value[]): Shape<Value> => ({ form: 'oneOf', values });
export const optional = <Value>(of: Shape<Value>): Shape<Value | undefined> => ({ form: 'optional', of });
export const nullable = <Value>(of: Shape<Value>): Shape<Value | null> => ({ form: 'nullable', of });
export const list = <Value>(of: Shape<Value>): Shape<Value[]> => ({ form: 'list', of });
export const either = <A, B>(a: Shape<A>, b: Shape<B>): Shape<A | B> => ({ form: 'either', of: [a, b] });
export const pair = <A, B>(a: Shape<A>, b: Shape<B>): Shape<[A, B]> => ({ form: 'tuple', of: [a, b] });
export const object = <Value>(fields: Fields<Value>): Shape<Value> => ({ form: 'object', fields });

/** The fields of each member of a union, by the value of its `Tag`. */
export type Cases<Union, Tag extends keyof Union> = {
  readonly [Name in Union[Tag] & string]: Fields<Omit<Extract<Union, Record<Tag, Name>>, Tag>>;
};

export function tagged<Union, Tag extends keyof Union & string>(tag: Tag, cases: Cases<Union, Tag>): Shape<Union> {
  return { form: 'tagged', tag, cases };
}
