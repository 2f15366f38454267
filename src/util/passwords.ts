const URL_PASSWORD = /(?<=:\/\/[^\s:/@]{0,200}:)\S{1,200}(?=@)|(?<=[?&](?:ssl)?password=)[^\s&"']{1,200}/g;
/** More than the longest text that `URL_PASSWORD` looks at. */
export const URL_MARGIN = 410;

/** Puts a star in place of each character of a URL's password, so that columns stay as they are. */
export function withoutPasswords(text: string): string {
  return /@|password=/.test(text) ? text.replace(URL_PASSWORD, (password) => '*'.repeat(password.length)) : text;
}
