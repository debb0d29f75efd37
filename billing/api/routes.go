package api

func (s *Server) addRoutes() {
	s.mux.HandleFunc("GET /openapi.json", s.serveOpenAPI)
}
