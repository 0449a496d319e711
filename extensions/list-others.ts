export const others = [] as const;
