FROM python:3.11-slim
RUN useradd --create-home orecast && mkdir /data /app && chown orecast /data /app
WORKDIR /app
COPY --chown=orecast . .
RUN pip install --no-cache-dir -r requirements.txt
USER orecast
ENV ORECAST_HOME=/data ORECAST_HOSTED=1
# Compile the solver now, so that the first visitor does not wait for it.
RUN orecast prepare
VOLUME /data
EXPOSE 8501
CMD ["orecast", "app", "--server.address", "0.0.0.0", "--server.headless", "true"]
