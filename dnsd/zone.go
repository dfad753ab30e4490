package dnsd

import (
	"context"
	"errors"
	"net/netip"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	// Registries come and go within a test, so a cached answer must not last.
	ttlSeconds    = 1
	lookupTimeout = 2 * time.Second
	ednsSize      = 1232
)

// zone answers from the resource store, so every replica agrees and nothing needs restoring at a start.
type zone Config

func (z *zone) ServeDNS(w dns.ResponseWriter, query *dns.Msg) {
	ctx, cancel := context.WithTimeout(context.Background(), lookupTimeout)
	defer cancel()
	reply := new(dns.Msg).SetReply(query)
	reply.Compress = true
	edns := query.IsEdns0()
	if edns != nil {
		reply.SetEdns0(ednsSize, false)
	}
	switch {
	case edns != nil && edns.Version() != 0:
		reply.Rcode = dns.RcodeBadVers
	case query.Opcode != dns.OpcodeQuery:
		reply.Rcode = dns.RcodeNotImplemented
	case len(query.Question) != 1:
		reply.Rcode = dns.RcodeFormatError
	default:
		z.answer(ctx, query.Question[0], reply)
	}
	_ = w.WriteMsg(reply) // a client that has gone cannot be told
}

func (z *zone) answer(ctx context.Context, question dns.Question, reply *dns.Msg) {
	isTransfer := question.Qtype == dns.TypeAXFR || question.Qtype == dns.TypeIXFR
	if question.Qclass != dns.ClassINET || isTransfer || !dns.IsSubDomain(dns.Fqdn(z.Names.Domain), question.Name) {
		reply.Rcode = dns.RcodeRefused
		return
	}
	records, exists, err := z.lookup(ctx, question.Name)
	if err != nil {
		z.Logger.Error("DNS lookup failed", "name", question.Name, "error", err)
		reply.Rcode = dns.RcodeServerFailure
		return
	}
	reply.Authoritative = true
	if !exists {
		reply.Rcode = dns.RcodeNameError
	}
	for _, record := range records {
		if question.Qtype == record.Header().Rrtype || question.Qtype == dns.TypeANY {
			reply.Answer = append(reply.Answer, record)
		}
	}
	if len(reply.Answer) == 0 {
		reply.Ns = []dns.RR{z.soa()}
	}
}

// lookup returns all records of a name in the zone. A name may exist and have none.
func (z *zone) lookup(ctx context.Context, owner string) (records []dns.RR, exists bool, err error) {
	name := strings.ToLower(strings.TrimSuffix(owner, "."))
	_, parent, _ := strings.Cut(name, ".")
	switch dataZone, geoZone := "data."+z.Names.Domain, "geo."+z.Names.Domain; {
	case name == z.Names.Domain:
		return []dns.RR{z.soa(), &dns.NS{Hdr: header(owner, dns.TypeNS), Ns: dns.Fqdn(z.Names.ControlPlane())}}, true, nil
	case name == z.Names.ControlPlane():
		return []dns.RR{addressRecord(owner, z.ControlPlaneIP)}, true, nil
	case name == dataZone || parent == dataZone || name == geoZone || parent == geoZone:
		// NXDOMAIN here would tell a resolver that no data endpoint or regional endpoint exists below (RFC 8020).
		return nil, true, nil
	}
	label, _ := z.Names.Label(name)
	if _, err := z.Resources.RegistryByLabel(ctx, label); errors.Is(err, resources.ErrNotFound) {
		return nil, false, nil
	} else if err != nil {
		return nil, false, err
	}
	return []dns.RR{addressRecord(owner, z.RegistryIP)}, true, nil
}

func (z *zone) soa() dns.RR {
	apex := dns.Fqdn(z.Names.Domain)
	return &dns.SOA{
		Hdr: header(apex, dns.TypeSOA), Ns: dns.Fqdn(z.Names.ControlPlane()), Mbox: "hostmaster." + apex,
		Serial: 1, Refresh: 3600, Retry: 600, Expire: 86400, Minttl: ttlSeconds,
	}
}

func addressRecord(owner string, address netip.Addr) dns.RR {
	if address.Is4() {
		return &dns.A{Hdr: header(owner, dns.TypeA), A: address.AsSlice()}
	}
	return &dns.AAAA{Hdr: header(owner, dns.TypeAAAA), AAAA: address.AsSlice()}
}

func header(owner string, recordType uint16) dns.RR_Header {
	return dns.RR_Header{Name: owner, Rrtype: recordType, Class: dns.ClassINET, Ttl: ttlSeconds}
}
