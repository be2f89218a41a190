// How a certificate names a site: by the one DNS name `SITE.site.fog`.
import type { X509Certificate } from 'node:crypto';

const SUFFIX = '.site.fog';

/** What a site presents to its peers and trusts in them, as PEM text. `ca` may hold several authorities. */
export interface Credentials {
  ca: string;
  cert: string;
  key: string;
}

export function certificateName(site: string): string {
  return site + SUFFIX;
}

/** Undefined unless the certificate names exactly one site. Wildcards name none. */
export function siteOfCertificate(cert: X509Certificate | undefined): string | undefined {
  // Node writes a comma inside a name as an escape, so splitting is safe.
  const sites = (cert?.subjectAltName ?? '')
    .split(', ')
    .filter((entry) => entry.startsWith('DNS:') && entry.endsWith(SUFFIX))
    .map((entry) => entry.slice('DNS:'.length, -SUFFIX.length));
  return sites.length === 1 && !sites[0]?.includes('*') ? sites[0] : undefined;
}
