package relay

import (
	"encoding/binary"
	"io"
	"net"
)

// An exec's output comes in frames: the stream's number, three zeros and the length, and then that many bytes.
const (
	frameHeaderSize = 8
	standardOutput  = 1
)

// framingConn writes as the standard output of an exec.
type framingConn struct{ net.Conn }

func (c framingConn) Write(p []byte) (int, error) {
	n, err := c.Conn.Write(append(binary.BigEndian.AppendUint32([]byte{standardOutput, 0, 0, 0}, uint32(len(p))), p...))
	return max(0, n-frameHeaderSize), err
}

// unframingConn reads the standard output of an exec, and drops its errors.
type unframingConn struct {
	net.Conn
	left int64
}

func (c *unframingConn) Read(p []byte) (int, error) {
	for c.left == 0 {
		var header [frameHeaderSize]byte
		if _, err := io.ReadFull(c.Conn, header[:]); err != nil {
			return 0, err
		}
		size := int64(binary.BigEndian.Uint32(header[4:]))
		if header[0] == standardOutput {
			c.left = size
		} else if _, err := io.CopyN(io.Discard, c.Conn, size); err != nil {
			return 0, err
		}
	}
	n, err := c.Conn.Read(p[:min(int64(len(p)), c.left)])
	c.left -= int64(n)
	return n, err
}
