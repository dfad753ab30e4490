package dataplane

import (
	"fmt"
	"net/http"
	"net/netip"
	"slices"

	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// checkFirewall applies public network access and the IP rules. Every client counts as
// coming from the public network, at the address of its connection: no header can change that.
func checkFirewall(r *request) error {
	settings := &r.registry.Properties
	closed := settings.PublicNetworkAccess == resources.SwitchDisabled
	if !closed && (settings.NetworkRuleSet == nil || settings.NetworkRuleSet.DefaultAction != resources.Deny) {
		return nil
	}
	peer, _ := netip.ParseAddrPort(r.RemoteAddr) // no rule admits an address that is unknown
	client, name, entry := peer.Addr().Unmap().WithZone(""), r.registry.Name, journal.From(r.Context())
	switch {
	case closed:
		entry.Deny("public network access to "+name+" is disabled", "az acr update --name "+name+" --public-network-enabled true")
	case slices.ContainsFunc(settings.NetworkRuleSet.IPRules, func(rule resources.IPRule) bool { return admits(rule, client) }):
		return nil
	default:
		entry.Deny(fmt.Sprintf("the firewall of %s denies by default and has no rule for %s", name, client),
			fmt.Sprintf("az acr network-rule add --name %s --ip-address %s", name, client))
	}
	return newError(http.StatusForbidden, "DENIED", "client with IP '%s' is not allowed access. Refer https://aka.ms/acr/firewall to grant access.", client)
}

func admits(rule resources.IPRule, client netip.Addr) bool {
	if network, err := netip.ParsePrefix(rule.Value); err == nil {
		return network.Contains(client)
	}
	address, err := netip.ParseAddr(rule.Value)
	return err == nil && address == client
}
