package dnsd_test

import (
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/acre-emulator/acre/dnsd"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
)

const registryID = "/subscriptions/s/resourceGroups/g/providers/Microsoft.ContainerRegistry/registries/demo12"

// start serves a zone with the registry demo12, and returns the server's address on each network.
func start(t *testing.T) (*resources.Store, map[string]string) {
	t.Helper()
	store := resources.NewStore(sqldbtest.Open(t))
	if err := resources.Registries.Put(t.Context(), store, &resources.Registry{ID: registryID, Label: "demo12"}); err != nil {
		t.Fatal(err)
	}
	udp, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	tcp, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server, err := dnsd.Start(dnsd.Config{
		Names: hosts.Names{Domain: "acr.test"}, Resources: store, Logger: slog.New(slog.DiscardHandler),
		RegistryIP: netip.MustParseAddr("127.0.0.2"), ControlPlaneIP: netip.MustParseAddr("::1"),
	}, udp, tcp)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := server.Close(); err != nil {
			t.Error(err)
		}
	})
	return store, map[string]string{"udp": udp.LocalAddr().String(), "tcp": tcp.Addr().String()}
}

// ask returns the reply's code, the data of its answers, and "+SOA" for a negative answer's authority.
func ask(t *testing.T, network, address, name string, recordType uint16) string {
	t.Helper()
	reply, _, err := (&dns.Client{Net: network}).Exchange(new(dns.Msg).SetQuestion(name, recordType), address)
	if err != nil {
		t.Fatal(err)
	}
	if reply.Authoritative == (reply.Rcode == dns.RcodeRefused) {
		t.Errorf("%s: authoritative = %v", name, reply.Authoritative)
	}
	summary := []string{dns.RcodeToString[reply.Rcode]}
	for _, record := range reply.Answer {
		if record.Header().Name != name {
			t.Errorf("%s was answered with %s", name, record)
		}
		summary = append(summary, dns.Field(record, 1))
	}
	for _, record := range reply.Ns {
		summary = append(summary, "+"+dns.TypeToString[record.Header().Rrtype])
	}
	return strings.Join(summary, " ")
}

func TestAnswers(t *testing.T) {
	_, addresses := start(t)
	for _, c := range []struct {
		name       string
		recordType uint16
		want       string
	}{
		{"demo12.acr.test.", dns.TypeA, "NOERROR 127.0.0.2"},
		{"DeMo12.aCr.TeSt.", dns.TypeA, "NOERROR 127.0.0.2"},
		{"any.thing.demo12.acr.test.", dns.TypeA, "NOERROR 127.0.0.2"},
		{"demo12.westus.data.acr.test.", dns.TypeA, "NOERROR 127.0.0.2"},
		{"arm.acr.test.", dns.TypeAAAA, "NOERROR ::1"},
		{"acr.test.", dns.TypeSOA, "NOERROR arm.acr.test."},
		{"acr.test.", dns.TypeNS, "NOERROR arm.acr.test."},
		{"demo12.acr.test.", dns.TypeAAAA, "NOERROR +SOA"},
		{"demo12.acr.test.", dns.TypeTXT, "NOERROR +SOA"},
		{"westus.data.acr.test.", dns.TypeA, "NOERROR +SOA"},
		{"geo.acr.test.", dns.TypeA, "NOERROR +SOA"},
		{"westeurope.geo.acr.test.", dns.TypeA, "NOERROR +SOA"},
		{"demo12.westeurope.geo.acr.test.", dns.TypeA, "NOERROR 127.0.0.2"},
		{"other1.acr.test.", dns.TypeA, "NXDOMAIN +SOA"},
		{"demo12.other1.acr.test.", dns.TypeA, "NXDOMAIN +SOA"},
		{"other1.westus.data.acr.test.", dns.TypeAAAA, "NXDOMAIN +SOA"},
		{"demo12.azurecr.io.", dns.TypeA, "REFUSED"},
		{"notacr.test.", dns.TypeA, "REFUSED"},
		{"acr.test.", dns.TypeAXFR, "REFUSED"},
	} {
		for network, address := range addresses {
			if got := ask(t, network, address, c.name, c.recordType); got != c.want {
				t.Errorf("%s %s over %s: got %q, want %q", c.name, dns.TypeToString[c.recordType], network, got, c.want)
			}
		}
	}
}

func TestDeletedRegistryStopsResolvingAtOnce(t *testing.T) {
	store, addresses := start(t)
	if got := ask(t, "udp", addresses["udp"], "demo12.acr.test.", dns.TypeA); got != "NOERROR 127.0.0.2" {
		t.Fatalf("before: %s", got)
	}
	if err := store.Delete(t.Context(), registryID); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"demo12.acr.test.", "x.demo12.acr.test."} {
		if got := ask(t, "udp", addresses["udp"], name, dns.TypeA); got != "NXDOMAIN +SOA" {
			t.Errorf("%s: %s", name, got)
		}
	}
}
