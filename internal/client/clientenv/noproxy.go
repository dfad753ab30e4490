package clientenv

import (
	"slices"
	"strings"
	"unicode"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/controls/control"
)

// Bypasses returns the entries of a NO_PROXY value that some client would match with an emulated name.
func Bypasses(noProxy, domain string) []string {
	return slices.DeleteFunc(entries(noProxy), func(entry string) bool { return !coversEmulatedName(entry, domain) })
}

// inheritedBypass returns the hosts that the user keeps from any proxy. Offline, only loopback may go past.
func inheritedBypass(request Request) string {
	all := entries(request.Getenv("NO_PROXY") + "," + request.Getenv("no_proxy"))
	if request.Status.Offline && request.Mode == Proxied {
		all = slices.DeleteFunc(all, func(entry string) bool { return !hosts.IsLoopback(entry) })
	}
	return strings.Join(all, ",")
}

// proxiedBypass keeps what it safely can of an inherited NO_PROXY. The control port is added because
// managed-identity tokens come from it over plain HTTP, and an inherited HTTP_PROXY must not get those calls.
func proxiedBypass(inherited string, status control.Status) string {
	all := entries(inherited + "," + hostOf(status.ControlURL))
	return strings.Join(slices.DeleteFunc(all, func(entry string) bool { return coversEmulatedName(entry, status.RegistryDomain) }), ",")
}

// directBypass keeps the local names away from whatever proxy the user has.
func directBypass(inherited string, status control.Status) string {
	if slices.Contains(entries(inherited), "*") {
		return "*" // which most clients honour only when it stands alone
	}
	all := strings.Join([]string{inherited, hostOf(status.ControlURL), hostOf(status.ARMEndpoint), status.RegistryDomain}, ",")
	return strings.Join(entries(all), ",")
}

// coversEmulatedName takes the loosest reading that any client has: Python matches
// a plain suffix, with no regard for dots, and several clients ignore a port.
func coversEmulatedName(entry, domain string) bool {
	suffix := strings.TrimLeft(hosts.Bare(entry), "*.")
	return slices.ContainsFunc(append(hosts.AzureDomains(), domain), func(emulated string) bool {
		return strings.HasSuffix(emulated, suffix) || hosts.Within(suffix, emulated)
	})
}

// entries splits a NO_PROXY value and drops repeats.
func entries(noProxy string) []string {
	var distinct []string
	for entry := range strings.FieldsFuncSeq(noProxy, func(r rune) bool { return r == ',' || unicode.IsSpace(r) }) {
		if !slices.Contains(distinct, entry) {
			distinct = append(distinct, entry)
		}
	}
	return distinct
}

func hostOf(origin string) string {
	_, host, _ := strings.Cut(origin, "://")
	return hosts.Bare(host)
}
