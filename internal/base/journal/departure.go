package journal

import (
	"net/http"

	"github.com/acre-emulator/acre/internal/base/hosts"
)

// The operations of a departure: a client's call to a host that is not emulated.
const (
	Tunnel      = "Tunnel"
	DockerLogin = "DockerLogin"
	DockerPull  = "DockerPull"
	DockerPush  = "DockerPush"
	DockerBuild = "DockerBuild"
)

// Departure returns the entry of a call that was let through to another host.
func Departure(operation, host string) Entry {
	return Entry{Plane: ControlPlane, Method: http.MethodConnect, Host: host, Operation: operation, Status: http.StatusOK}
}

// RefusedDeparture returns the entry of a call to another host that was stopped here.
func RefusedDeparture(operation, host, reason, fix string) Entry {
	entry := Departure(operation, host)
	entry.Status = http.StatusForbidden
	entry.Deny(reason, fix)
	return entry
}

// OfflineDeparture returns the entry of a call that --offline stopped.
func OfflineDeparture(operation, host string) Entry {
	return RefusedDeparture(operation, host, hosts.OfflineReason(host), "leave out --offline")
}

// JudgeDeparture returns the entry of a call to a host that is not emulated, which has a Reason if the call must not be made.
// label is that of the registry which the host would be if the emulator had it, or "".
func JudgeDeparture(operation, host, label string, offline bool) Entry {
	switch {
	case label != "" && operation == DockerPush:
		return RefusedDeparture(operation, host,
			"the emulator has no registry "+label+", and does not let a push reach the real "+host, "create it with az acr create, or push from outside acre")
	case offline && !hosts.IsLoopback(host):
		return OfflineDeparture(operation, host)
	}
	return Departure(operation, host)
}

// IsDeparture reports whether the entry is about a call to another host.
func (e *Entry) IsDeparture() bool {
	switch e.Operation {
	case Tunnel, DockerLogin, DockerPull, DockerPush, DockerBuild:
		return true
	}
	return false
}

// LeftForAzure reports whether the entry is about a call that was let through to real Azure.
func (e *Entry) LeftForAzure() bool {
	return e.IsDeparture() && e.Reason == "" && hosts.IsAzureService(e.Host)
}
