"""Run by QGIS's Python with a run folder, an x and a y: prints what QGIS draws there in 2000 to 2002."""

import json
import os
import sys

from qgis import core
from qgis.PyQt.QtCore import QDateTime, QSize, Qt

folder, x, y = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
application = core.QgsApplication([], False)
application.initQgis()
project = core.QgsProject.instance()
project.read(f"{folder}/map.qgs")

colours = []
for year in (2000, 2001, 2002):
    settings = core.QgsMapSettings()
    settings.setLayers([node.layer() for node in project.layerTreeRoot().findLayers() if node.isVisible()])
    settings.setDestinationCrs(project.crs())
    settings.setOutputSize(QSize(20, 20))
    settings.setExtent(core.QgsRectangle(x - 1000, y - 1000, x + 1000, y + 1000))
    settings.setIsTemporal(True)
    ends = (QDateTime.fromString(f"{one}-01-01T00:00:00Z", Qt.ISODate) for one in (year, year + 1))
    settings.setTemporalRange(core.QgsDateTimeRange(*ends, True, False))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    colours.append(job.renderedImage().pixelColor(1, 1).name())

raster = core.QgsRasterLayer(f"{folder}/layers/biomass.tif")
seen = {
    "invalid": [layer.name() for layer in project.mapLayers().values() if not layer.isValid()],
    "crs": project.crs().description(),
    "colours": colours,
    "geotiff": raster.renderer().type(),
}
print(json.dumps(seen), flush=True)
os._exit(0)  # QGIS may crash as Python takes it apart
