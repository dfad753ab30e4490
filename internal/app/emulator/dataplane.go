package emulator

import (
	"context"
	"net"

	"github.com/acre-emulator/acre/dataplane"
	"github.com/acre-emulator/acre/internal/base/httpserver"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/controls/controlserver"
	"github.com/acre-emulator/acre/internal/registry/imports"
)

// DataPlane is a running data plane.
type DataPlane struct{ *running }

// StartDataPlane serves every registry on listener, which it owns from then on.
func (c *Core) StartDataPlane(listener net.Listener) *DataPlane {
	cache := imports.NewCache(c.importConfig())
	registries := dataplane.New(dataplane.Config{
		DB: c.DB, Content: c.Content, Resources: c.Resources, Identity: c.Identity, Names: c.names(),
		Now: c.Clock.Now, Logger: c.Logger, Intercept: c.faults.Intercept, Upstream: cache,
	})
	ring := journal.NewRing()
	handler := ring.Record(journal.DataPlane, c.Clock.Now, c.prepare(journal.DataPlane, registries))
	handler = controlserver.ServeDataPlane(handler, c.names(), controlserver.Stores{DB: c.DB, Blobs: c.Blobs}, ring, c.planeSecret, c.Logger)

	plane := &DataPlane{c.newPlane()}
	plane.servers = append(plane.servers,
		httpserver.Start(listener, handler, c.Certs.GetCertificate, c.Logger).Stop,
		func(context.Context) error { cache.Close(); return nil },
	)
	return plane
}
