import { BlockList, isIP } from 'node:net';
import { expandUserVariables, type Login, quote } from '../../core/index.ts';
import type { Fields } from './passwd-files.ts';

/** Whether `nologin`, `fail` or `allow_nets` refuses a login that has the right password. */
export function isRefused(fields: Fields, remoteAddress: string | undefined): boolean {
  const networks = fields.get('allow_nets');
  if (fields.has('nologin') || fields.has('fail')) return true;
  return networks !== undefined && !networks.split(',').some((network) => isWithin(remoteAddress, network));
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIP(address) === 6 ? 'ipv6' : 'ipv4';
}

function isWithin(address: string | undefined, network: string): boolean {
  if (network === 'local') return address === undefined;
  const [, base = '', bits] = /^([^/]*)(?:\/(\d+))?$/.exec(network) ?? [];
  if (!isIP(base)) throw new Error(`allow_nets holds ${quote(network)}; expected a network such as 192.0.2.0/24`);
  const allowed = new BlockList();
  if (bits) allowed.addSubnet(base, Number(bits), familyOf(base));
  else allowed.addAddress(base, familyOf(base));
  return address !== undefined && allowed.check(address, familyOf(address));
}

/** The server that holds the user's data, when the fields name one. */
export function proxyOf(fields: Fields, name: string): Login['proxy'] {
  if (!fields.has('proxy')) return undefined;
  const [host, port, starttls] = ['host', 'port', 'starttls'].map((field) => fields.get(field));
  if (!host) throw new Error('proxy needs a host field; add host=NAME');
  if (port !== undefined && !(/^[1-9]\d*$/.test(port) && Number(port) < 65_536)) {
    throw new Error(`port is ${quote(port)}; expected a number from 1 to 65535`);
  }
  // Ignoring it would send the password in the clear.
  if (fields.has('ssl')) throw new Error('the proxy field ssl is not supported; use starttls');
  return {
    host: expandUserVariables(host, { name }),
    ...(port && { port: Number(port) }),
    ...(starttls !== undefined && { starttls: starttls === 'any-cert' ? 'any-cert' : 'yes' }),
  };
}
