// Round numbers for axes and scale bars.

/** The least of 1, 2, 5, 10, 20… that is at least x. @param {number} x */
export function roundStep(x) {
  const power = 10 ** Math.floor(Math.log10(x));
  return power * ([1, 2, 5].find((factor) => factor * power >= x) ?? 10);
}

/**
 * Round values between two, with their labels.
 * @param {number} low @param {number} high @param {number} most @returns {{value: number, text: string}[]}
 */
export function ticks(low, high, most) {
  const step = roundStep((high - low) / Math.max(1, most));
  const decimals = Math.max(0, -Math.floor(Math.log10(step)));
  const all = [];
  for (let i = Math.ceil(low / step); i * step <= high && all.length <= most; i++) {
    all.push({ value: i * step, text: (i * step).toFixed(decimals).replace("-", "−") });
  }
  return all;
}

/** Sets lengths as shares of the parent. @template {HTMLElement} E @param {E} element @param {Record<string, number>} shares */
export function placed(element, shares) {
  for (const [side, share] of Object.entries(shares)) element.style.setProperty(side, `${(100 * share).toFixed(3)}%`);
  return element;
}
