package outbound

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/acre-emulator/acre/internal/base/hosts"
)

// ErrForbidden reports a request that was not sent, and never will be.
var ErrForbidden = errors.New("acre does not make this call")

// checkAddress refuses a link-local address in any of its spellings.
func checkAddress(address netip.Addr) error {
	plain := embeddedIPv4(address.WithZone(""))
	// EC2's metadata service has an IPv6 address that is link-local in all but name.
	if plain.IsLinkLocalUnicast() || plain.IsLinkLocalMulticast() || plain == netip.MustParseAddr("fd00:ec2::254") {
		return fmt.Errorf("%w: %s is a link-local address", ErrForbidden, address)
	}
	return nil
}

// embeddedIPv4 returns the IPv4 address that a mapped, compatible or NAT64 one leads to, and any other as it is.
func embeddedIPv4(address netip.Addr) netip.Addr {
	for _, prefix := range []string{"::ffff:0:0/96", "::/96", "64:ff9b::/96"} {
		if netip.MustParsePrefix(prefix).Contains(address) {
			return netip.AddrFrom4([4]byte(address.AsSlice()[12:]))
		}
	}
	return address
}

// checkName refuses a name that ends in a number. Go takes 0x7f.1 or 2130706433 for a name, but a proxy may take it for an address.
func checkName(name string) error {
	last := name[strings.LastIndex(name, ".")+1:]
	digits := "0123456789"
	if hex, ok := strings.CutPrefix(last, "0x"); ok {
		last, digits = hex, digits+"abcdef"
	}
	if strings.Trim(last, digits) == "" {
		return fmt.Errorf("%w: %q is neither a name nor an address in its usual form", ErrForbidden, name)
	}
	return nil
}

// confineRedirect takes from a redirected request whatever it inherited from one to another host.
// [http.Client] is laxer: it keeps custom headers and the body, and trusts other ports and subdomains.
func confineRedirect(r *http.Request) error {
	for cause := r.Response; cause != nil && cause.Request != nil; cause = cause.Request.Response {
		earlier := cause.Request
		if sameHost(earlier.URL, r.URL) {
			continue
		}
		if r.Body != nil && r.Body != http.NoBody {
			return fmt.Errorf("%w: %s redirects a request with a body to %s", ErrForbidden, earlier.URL.Host, r.URL.Host)
		}
		r.Header.Del("Referer") // the earlier URL, with any secret in its query
		for name, values := range earlier.Header {
			if name != "Accept" && name != "User-Agent" && slices.Equal(r.Header[name], values) {
				delete(r.Header, name)
			}
		}
	}
	return nil
}

// sameHost reports whether what was meant for one URL may go to the other: the same server, or its upgrade to HTTPS.
func sameHost(from, to *url.URL) bool {
	if hosts.Bare(from.Host) != hosts.Bare(to.Host) {
		return false
	}
	return endpoint(from) == endpoint(to) || endpoint(from) == "http:80" && endpoint(to) == "https:443"
}

func endpoint(u *url.URL) string {
	if u.Scheme == "https" {
		return "https:" + cmp.Or(u.Port(), "443")
	}
	return u.Scheme + ":" + cmp.Or(u.Port(), "80")
}
