// Reads a site's certificates and token, and refuses those that could not work.
import { createPrivateKey, X509Certificate } from 'node:crypto';
import type { Certified } from '../peer/certificates.ts';
import { type Credentials, certificateName, siteOfCertificate } from '../peer/identity.ts';
import { UserError } from '../runtime/errors.ts';
import { tokenSchema } from './config.ts';
import { describeIssues, readTextFile } from './documents.ts';

const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

/** `files` holds paths, and the result their text. */
export async function readKeyPair(files: Certified): Promise<Certified> {
  const cert = await readTextFile(files.cert, 'the certificate');
  const key = await readTextFile(files.key, 'the private key');
  const privateKey = parsed(files.key, 'a private key without a passphrase', () => createPrivateKey(key));
  if (!certificatesIn(files.cert, cert)[0].checkPrivateKey(privateKey)) {
    throw new UserError(`${files.key} is not the key of the certificate ${files.cert}`);
  }
  return { cert, key };
}

export async function readCredentials(files: Credentials, site: string): Promise<Credentials> {
  const { cert, key } = await readKeyPair(files);
  const ca = await readTextFile(files.ca, 'the certificate authority');
  const [leaf, ...intermediates] = certificatesIn(files.cert, cert);
  const named = siteOfCertificate(leaf);
  if (named !== site) {
    throw new UserError(
      `the certificate ${files.cert} names ${named ?? 'no site'}; it needs the DNS name ${certificateName(site)}`,
    );
  }
  const issuers = [...certificatesIn(files.ca, ca), ...intermediates];
  if (!issuers.some((issuer) => leaf.checkIssued(issuer) && leaf.verify(issuer.publicKey))) {
    throw new UserError(`the certificate ${files.cert} is not from an authority in ${files.ca}`);
  }
  return { ca, cert, key };
}

export async function readToken(file: string): Promise<string> {
  const token = (await readTextFile(file, 'the token')).trim();
  const { error } = tokenSchema.safeParse(token);
  if (error) throw new UserError(`the token in ${file} ${describeIssues(error)}`);
  return token;
}

function certificatesIn(file: string, text: string): [X509Certificate, ...X509Certificate[]] {
  const [first = '', ...others] = text.match(PEM_CERTIFICATE) ?? [];
  return parsed(file, 'a certificate', () => [
    new X509Certificate(first),
    ...others.map((pem) => new X509Certificate(pem)),
  ]);
}

function parsed<T>(file: string, what: string, parse: () => T): T {
  try {
    return parse();
  } catch (cause) {
    throw new UserError(`${file} does not hold ${what} in PEM format`, { cause });
  }
}
