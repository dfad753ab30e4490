package httpserver

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"slices"
	"testing"
)

func TestReadingAheadLosesNoByteAndThenLetsItsBufferGo(t *testing.T) {
	client, server := net.Pipe()
	sent := make([]byte, 3*bulkReadSize+1)
	_, _ = rand.Read(sent)
	go func() {
		defer client.Close()
		for chunk := range slices.Chunk(sent, bulkReadSize+100) {
			_, _ = client.Write(chunk)
		}
	}()
	conn, received := &bulkConn{Conn: server}, new(bytes.Buffer)
	readAhead := false
	for piece := make([]byte, bulkThreshold+7); ; {
		n, err := conn.Read(piece)
		received.Write(piece[:n])
		readAhead = readAhead || conn.buffer != nil
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			t.Fatal(err)
		}
	}
	if !bytes.Equal(received.Bytes(), sent) || !readAhead || conn.buffer != nil {
		t.Errorf("got %d of %d bytes; read ahead: %v; still holds a buffer: %v", received.Len(), len(sent), readAhead, conn.buffer != nil)
	}
}
