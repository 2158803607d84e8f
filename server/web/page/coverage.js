// Counts what summary=true would. Asking the server for that would look every address up a second
// time, and its figures could then differ from the rows on the page.

import { asName } from "./dom.js";

// The first six groups of the IPv6 addresses that stand for an IPv4 one.
const HOLDS_IPV4 = ["0:0:0:0:0:ffff", "64:ff9b:0:0:0:0"];

// The bare address in any spelling that the server has accepted (docs/input.md).
function bareAddress(text) {
  const reverse = /^(.*)\.(in-addr|ip6)\.arpa\.?$/i.exec(text);
  if (reverse) {
    const labels = reverse[1].split(".").reverse();
    return labels.length === 4 ? labels.join(".") : labels.join("").match(/.{4}/g).join(":");
  }
  const uri = /(?:^|<)\s*sips?:(?:[^@>]*@)?([^;?>]*)/i.exec(text.replace(/"(\\.|[^"\\])*"/, ""));
  const host = (uri?.[1] ?? text).replace(/[%/].*|\].*|\[/g, "");
  return host.replace(/^([\d.]+):\d+$/, "$1");
}

const canonicalIpv6 = (address) => new URL(`http://[${address}]`).hostname.slice(1, -1);

// The /16 of an IPv4 address, or the /32 of an IPv6 one.
function widestPrefix(address) {
  const ipv4 = /^(\d+)\.(\d+)\./.exec(address);
  if (ipv4) {
    return `${Number(ipv4[1])}.${Number(ipv4[2])}.0.0/16`;
  }
  const [head, tail = []] = canonicalIpv6(address.replace(/(?<=[:.])0+(?=\d+(\.|$))/g, ""))
    .split("::")
    .map((half) => half.split(":").filter(Boolean));
  const groups = [...head, ...Array(8 - head.length - tail.length).fill("0"), ...tail];
  if (HOLDS_IPV4.includes(groups.slice(0, 6).join(":"))) {
    const octets = parseInt(groups[6], 16);
    return `${octets >> 8}.${octets & 255}.0.0/16`;
  }
  return `${canonicalIpv6(`${groups[0]}:${groups[1]}::`)}/32`;
}

function gapOf(result) {
  try {
    return result.asn ? asName(result) : widestPrefix(bareAddress(result.address));
  } catch {
    return result.address; // a spelling that only the server knows must not end the batch
  }
}

function countIn(groups, key, label) {
  const group = groups.get(key) ?? groups.set(key, { label, addresses: 0 }).get(key);
  group.addresses++;
  return group;
}

export class Coverage {
  counts = { all: 0, found: 0, not_found: 0, failed: 0, invalid: 0 };
  fromTable = 0;
  private = 0;
  lises = new Map(); // each value is a group: { label, addresses }
  gaps = new Map();

  // Returns the LIS or the gap that the result belongs to, if any.
  add(result) {
    this.counts.all++;
    this.counts[result.status]++;
    if (result.status === "found") {
      this.fromTable += result.flags.includes("static");
      return countIn(this.lises, result.lis, result.lis);
    }
    if (result.reason === "private_address") {
      this.private++;
    } else if (result.status === "not_found") {
      const label = gapOf(result);
      return countIn(this.gaps, result.asn || label, label);
    }
    return null;
  }
}
