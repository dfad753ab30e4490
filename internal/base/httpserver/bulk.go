package httpserver

import (
	"net"
	"sync"
)

const (
	// bulkThreshold is one TLS record. A read that brings that much is most likely part of a layer.
	bulkThreshold = 16 << 10
	bulkReadSize  = 256 << 10
)

var bulkBuffers = sync.Pool{New: func() any { return new([bulkReadSize]byte) }}

// bulkListener is for TLS, which would otherwise make a system call for about every record of an upload.
type bulkListener struct{ net.Listener }

func (l bulkListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return &bulkConn{Conn: conn}, nil
}

// bulkConn reads ahead while data pours in, and holds no buffer otherwise. It takes one reader at a time.
type bulkConn struct {
	net.Conn
	pouring bool
	buffer  *[bulkReadSize]byte
	ahead   []byte
}

func (c *bulkConn) Read(p []byte) (int, error) {
	if c.buffer == nil && !c.pouring {
		n, err := c.Conn.Read(p)
		c.pouring = n >= bulkThreshold
		return n, err
	}
	var err error
	if c.buffer == nil {
		var n int
		c.buffer = bulkBuffers.Get().(*[bulkReadSize]byte)
		n, err = c.Conn.Read(c.buffer[:]) // a socket gives bytes or an error, never both
		c.ahead, c.pouring = c.buffer[:n], n >= bulkThreshold
	}
	n := copy(p, c.ahead)
	if c.ahead = c.ahead[n:]; len(c.ahead) == 0 {
		bulkBuffers.Put(c.buffer)
		c.buffer, c.ahead = nil, nil
	}
	return n, err
}
