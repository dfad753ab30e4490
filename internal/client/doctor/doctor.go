// Package doctor finds what stands between this machine's clients and an instance, and says how to fix it.
package doctor

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/miekg/dns"
	"golang.org/x/net/http/httpproxy"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/shell"
	"github.com/acre-emulator/acre/internal/client/clientenv"
	"github.com/acre-emulator/acre/internal/controls/control"
)

const (
	probeTimeout = 3 * time.Second
	restart      = "look at acre.log in the data folder, then run `acre down` and `acre up`"
)

// Verdict is how a check came out.
type Verdict string

// The verdicts. A warning is about something that only some ways of working need.
const (
	OK      Verdict = "ok"
	Warning Verdict = "warn"
	Failure Verdict = "fail"
)

// Finding is the result of one check.
type Finding struct {
	Check   string  `json:"check"`
	Verdict Verdict `json:"verdict"`
	Detail  string  `json:"detail"`
	Fix     string  `json:"fix,omitempty"`
}

func ok(detail string) Finding          { return Finding{Verdict: OK, Detail: detail} }
func warned(detail, fix string) Finding { return Finding{Verdict: Warning, Detail: detail, Fix: fix} }
func failed(detail, fix string) Finding { return Finding{Verdict: Failure, Detail: detail, Fix: fix} }

func (f Finding) of(check string) Finding {
	f.Check = check
	return f
}

// setup names the program by its path, because sudo does not search the user's PATH.
func setup(status control.Status) string {
	program, err := os.Executable()
	if err != nil {
		program = "acre"
	}
	return "run `sudo " + shell.Word(program) + " setup --data " + shell.Word(status.DataDir) + "`"
}

// Examine checks a running instance.
func Examine(ctx context.Context, client *control.Client, status control.Status, localCA string) []Finding {
	return append([]Finding{
		checkProcesses(status).of("processes"),
		checkPorts(ctx, status, localCA).of("ports"),
		CheckNames(ctx, client, status).of("names"),
		checkTrust(status, localCA).of("trust"),
		checkProxy(status, httpproxy.FromEnvironment()).of("proxy"),
	}, checkPlainDocker(ctx, client, status)...)
}

// ExamineStopped checks a machine on which no instance was found. portErr is what came of trying to take its ports.
func ExamineStopped(notFound, portErr error) []Finding {
	detail, _, _ := strings.Cut(notFound.Error(), ": start it")
	ports := ok("the default ports are free")
	if portErr != nil {
		problem, fix, _ := strings.Cut(portErr.Error(), ": ")
		ports = failed(problem, fix)
	}
	return []Finding{failed(detail, "run `acre up --detach`, then `acre doctor` again").of("processes"), ports.of("ports")}
}

func checkProcesses(status control.Status) Finding {
	if status.PIDs.DataPlane == 0 {
		return failed("the data plane does not answer", "start `acre dataplane` if you run the planes apart; otherwise "+restart)
	}
	return ok(fmt.Sprintf("the control plane (%d) and the data plane (%d) answer", status.PIDs.ControlPlane, status.PIDs.DataPlane))
}

// checkPorts makes sure that what answers on each port is this instance.
func checkPorts(ctx context.Context, status control.Status, localCA string) Finding {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(localCA))
	const fix = "stop what else listens there or, if the port is mapped, start acre with matching ports and --advertise-port"
	_, armPort, _ := net.SplitHostPort(strings.TrimPrefix(status.ARMEndpoint, "https://"))
	arm, registry := net.JoinHostPort(hosts.Bare(status.DNSAddress), armPort), net.JoinHostPort(status.RegistryIP, strconv.Itoa(status.RegistryPort))
	for _, address := range []string{arm, registry} {
		conn, err := (&tls.Dialer{Config: &tls.Config{RootCAs: roots, ServerName: "localhost"}}).DialContext(ctx, "tcp", address)
		if err != nil {
			return failed(fmt.Sprintf("this instance does not answer at %s: %v", address, err), fix)
		}
		conn.Close()
	}
	for _, network := range []string{"udp", "tcp"} {
		reply, _, err := (&dns.Client{Net: network}).ExchangeContext(ctx, new(dns.Msg).SetQuestion(dns.Fqdn(status.RegistryDomain), dns.TypeSOA), status.DNSAddress)
		if err != nil || len(reply.Answer) == 0 {
			return failed(fmt.Sprintf("the DNS server does not answer at %s over %s", status.DNSAddress, network), fix)
		}
	}
	return ok(fmt.Sprintf("ARM at %s, registries at %s and DNS at %s answer", arm, registry, status.DNSAddress))
}

func checkTrust(status control.Status, localCA string) Finding {
	block, _ := pem.Decode([]byte(localCA))
	if block == nil {
		return failed("the instance gave no CA certificate", restart)
	}
	authority, err := x509.ParseCertificate(block.Bytes)
	if err == nil {
		_, err = authority.Verify(x509.VerifyOptions{})
	}
	if err != nil {
		return warned("this machine does not trust the local CA, which matters to clients outside `acre run`", setup(status))
	}
	return ok("the local CA is trusted")
}

// checkProxy looks at the variables of the shell that doctor runs in.
func checkProxy(status control.Status, variables *httpproxy.Config) Finding {
	if variables.HTTPSProxy == "" {
		return ok("HTTPS_PROXY is not set")
	}
	if clientenv.LeadsTo(status, strings.TrimSuffix(variables.HTTPSProxy, "/"), os.Getenv) {
		if past := clientenv.Bypasses(variables.NoProxy, status.RegistryDomain); len(past) > 0 {
			return failed("NO_PROXY sends emulated names past the proxy, and so to real Azure: "+strings.Join(past, ", "), "run `eval \"$(acre env)\"` again")
		}
		return ok("HTTPS_PROXY leads to this instance")
	}
	if clientenv.IsOwnProxy(variables.HTTPSProxy, os.Getenv) {
		return failed("HTTPS_PROXY was set by `acre env` for another instance or port", "run `eval \"$(acre env)\"` again")
	}
	if proxiesRegistries(status, variables) {
		return warned("outside `acre run`, HTTPS_PROXY would carry this instance's registries to another proxy", "add "+status.RegistryDomain+" to NO_PROXY")
	}
	return ok("NO_PROXY keeps the registries away from HTTPS_PROXY")
}

func proxiesRegistries(status control.Status, variables *httpproxy.Config) bool {
	proxy, err := variables.ProxyFunc()(&url.URL{Scheme: "https", Host: status.Names().LoginServer("example")})
	return proxy != nil || err != nil
}

// Healthy returns an error if any of the findings is a failure.
func Healthy(findings []Finding) error {
	for _, finding := range findings {
		if finding.Verdict == Failure {
			return errors.New("some checks failed")
		}
	}
	return nil
}
