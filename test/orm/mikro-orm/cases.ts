export function ownCases(_suite) {}
