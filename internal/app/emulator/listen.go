package emulator

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"syscall"
)

// windowsAddressInUse is WSAEADDRINUSE, which package syscall does not match with EADDRINUSE.
const windowsAddressInUse = syscall.Errno(10048)

// Sockets are the control plane's listeners.
type Sockets struct {
	arm, control, dnsTCP net.Listener
	dnsUDP               net.PacketConn
}

// Close releases sockets that will not be served after all.
func (s *Sockets) Close() {
	for _, socket := range []io.Closer{s.arm, s.control, s.dnsTCP, s.dnsUDP} {
		if socket != nil {
			_ = socket.Close()
		}
	}
}

// ListenRegistry takes the data plane's port, and notes in the settings which one a 0 turned out to be.
func (s *Settings) ListenRegistry() (net.Listener, error) {
	return s.listen("--registry-port", &s.RegistryPort)
}

// ListenControlPlane takes the control plane's ports, and notes in the settings which ones a 0 turned out to be.
func (s *Settings) ListenControlPlane() (*Sockets, error) {
	sockets := new(Sockets)
	var err error
	if sockets.arm, err = s.listen("--arm-port", &s.ARMPort); err == nil {
		if sockets.control, err = s.listen("--proxy-port", &s.ProxyPort); err == nil {
			sockets.dnsTCP, sockets.dnsUDP, err = s.listenDNS()
		}
	}
	if err != nil {
		sockets.Close()
		return nil, err
	}
	return sockets, nil
}

func (s *Settings) listen(flag string, port *int) (net.Listener, error) {
	listener, err := net.Listen("tcp", netip.AddrPortFrom(s.Listen, uint16(*port)).String())
	if err != nil {
		return nil, listenError(flag, *port, err)
	}
	*port = listener.Addr().(*net.TCPAddr).Port
	return listener, nil
}

// listenDNS takes one port number for both TCP and UDP. One that is free for TCP need not be for UDP.
func (s *Settings) listenDNS() (net.Listener, net.PacketConn, error) {
	for attempt := 1; ; attempt++ {
		port := s.DNSPort
		tcp, err := s.listen("--dns-port", &port)
		if err != nil {
			return nil, nil, err
		}
		udp, err := net.ListenPacket("udp", tcp.Addr().String())
		if err == nil {
			s.DNSPort = port
			return tcp, udp, nil
		}
		_ = tcp.Close()
		if s.DNSPort != 0 || attempt == 20 {
			return nil, nil, listenError("--dns-port", port, err)
		}
	}
}

func listenError(flag string, port int, err error) error {
	switch {
	case errors.Is(err, syscall.EADDRINUSE), errors.Is(err, windowsAddressInUse):
		return fmt.Errorf("port %d is already in use: stop what listens there, or choose another with %s (0 picks a free one)", port, flag)
	case errors.Is(err, os.ErrPermission):
		return fmt.Errorf("this user may not listen on port %d: choose one above 1023 with %s", port, flag)
	}
	return fmt.Errorf("%w: check --listen and %s", err, flag)
}
