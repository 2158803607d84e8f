#!/usr/bin/python3
"""Stands in for a LIS on loopback: gives every device the same made-up location.

Usage: lis.py PORT
"""

import http.server
import sys

REPLY = """<?xml version="1.0" encoding="UTF-8"?>
<locationResponse xmlns="urn:ietf:params:xml:ns:geopriv:held">
  <locationUriSet expires="2099-01-01T00:00:00Z">
    <locationURI>https://lis.example.net/location/7216</locationURI>
  </locationUriSet>
  <presence xmlns="urn:ietf:params:xml:ns:pidf" entity="pres:alice@example.com">
    <tuple id="trial"><status><geopriv xmlns="urn:ietf:params:xml:ns:pidf:geopriv10">
      <location-info>
        <Point xmlns="http://www.opengis.net/gml" srsName="urn:ogc:def:crs:EPSG::4326">
          <pos>0 0</pos>
        </Point>
      </location-info>
      <usage-rules/>
    </geopriv></status></tuple>
  </presence>
  <routingInformation xmlns="urn:ietf:params:xml:ns:geopriv:held:ri">
    <service serviceUri="urn:service:sos"><dest>sip:112@psap.example.net</dest></service>
  </routingInformation>
</locationResponse>
""".encode()


class Handler(http.server.BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        print(self.rfile.read(int(self.headers["Content-Length"])).decode(), flush=True)
        self.send_response(200)
        self.send_header("Content-Type", "application/held+xml")
        self.send_header("Content-Length", str(len(REPLY)))
        self.end_headers()
        self.wfile.write(REPLY)


if __name__ == "__main__":
    http.server.ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1])), Handler).serve_forever()
