// Package link is one command's way to a running instance: which registries it has, how to reach them,
// and what to do about a host that it does not emulate.
package link

import (
	"context"
	"fmt"
	"net"
	"net/url"
	"slices"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/client/proxy"
	"github.com/acre-emulator/acre/internal/controls/control"
)

// Link leads to an instance through its control port, which is the one port that every client is known to reach.
type Link struct {
	Controls *control.Client
	Routes   proxy.Routes
	// Offline refuses every host that is neither emulated nor loopback.
	Offline bool
}

// New returns a link to the instance that status describes.
func New(status control.Status) (*Link, error) {
	via, err := url.Parse(status.ProxyURL)
	if err != nil {
		return nil, fmt.Errorf("the instance's proxy: %w", err)
	}
	controls := control.NewClient(status.ControlURL, status.ControlSecret, nil)
	return &Link{
		Controls: controls,
		Routes:   proxy.Routes{Names: status.Names(), Via: via, HasVault: controls.HasVault},
		Offline:  status.Offline,
	}, nil
}

// Labels returns the DNS labels of the registries that exist now.
func (l *Link) Labels(ctx context.Context) ([]string, error) {
	names, err := l.Controls.Hosts(ctx)
	if err != nil {
		return nil, fmt.Errorf("acre does not answer: %w", err)
	}
	for i, name := range names {
		names[i], _ = l.Routes.Names.Label(name)
	}
	slices.Sort(names)
	return slices.Compact(names), nil
}

// Label returns the DNS label of the registry that host would be, if the emulator had it.
func (l *Link) Label(host string) (label string, ok bool) {
	if _, _, err := net.SplitHostPort(host); err != nil {
		host += ":443"
	}
	label, ok = l.Routes.Names.Label(host)
	_, routed := l.Routes.Route(host)
	return label, ok && routed
}

// Emulates reports whether a registry's host is the emulator's. Every local name is,
// but an azurecr.io name only while the registry exists: any other may be a real one.
func (l *Link) Emulates(ctx context.Context, host string) (bool, error) {
	label, ok := l.Label(host)
	if !ok || !hosts.IsAzure(host) {
		return ok, nil
	}
	labels, err := l.Labels(ctx)
	return slices.Contains(labels, label), err
}

// Refusal is why a call to a host must not be made.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// Admit reports whether a host is emulated. If it is not, a Docker engine's call to it is journaled, and may get a [Refusal].
func (l *Link) Admit(ctx context.Context, operation, host string) (emulated bool, err error) {
	if emulated, err = l.Emulates(ctx, host); emulated || err != nil {
		return emulated, err
	}
	return false, l.Depart(ctx, operation, host)
}

// Depart is [Link.Admit] for a host that is known not to be emulated.
func (l *Link) Depart(ctx context.Context, operation, host string) error {
	label, isACR := l.Label(host)
	if !isACR {
		label = ""
	}
	entry := journal.JudgeDeparture(operation, host, label, l.Offline)
	// An instance that has stopped must not take Docker's other registries with it.
	_ = l.Controls.NoteDeparture(ctx, entry)
	if entry.Reason != "" {
		return Refusal("acre: " + entry.Reason + "; " + entry.Fix)
	}
	return nil
}
